-- What was run, on what, and which days it left.

CREATE TABLE scenarios (
    scenario VARCHAR NOT NULL,
    currency VARCHAR NOT NULL,
    timezone VARCHAR NOT NULL,
    study JSON NOT NULL,
    solver VARCHAR NOT NULL,
    fingerprint VARCHAR NOT NULL
);

CREATE TABLE runs (
    run_id VARCHAR NOT NULL,
    scenario VARCHAR NOT NULL,
    first_day DATE NOT NULL,
    last_day DATE NOT NULL,
    study JSON NOT NULL,
    solver VARCHAR NOT NULL,
    inputs STRUCT(path VARCHAR, sha256 VARCHAR)[] NOT NULL,
    versions JSON NOT NULL,
    started_at TIMESTAMPTZ NOT NULL,
    finished_at TIMESTAMPTZ,
    outcome VARCHAR NOT NULL,
    message VARCHAR
);

CREATE TABLE days (
    scenario VARCHAR NOT NULL,
    local_date DATE NOT NULL,
    fingerprint VARCHAR NOT NULL,
    run_id VARCHAR NOT NULL
);

-- The feeders as they were cleared, so that a report needs no file but this one.

CREATE TABLE feeders (
    scenario VARCHAR NOT NULL,
    feeder VARCHAR NOT NULL,
    substation VARCHAR NOT NULL,
    region VARCHAR NOT NULL,
    v_set_pu DOUBLE NOT NULL,
    peak_demand_mw DOUBLE NOT NULL,
    tables_sha256 VARCHAR NOT NULL
);

CREATE TABLE feeder_buses (
    scenario VARCHAR NOT NULL,
    feeder VARCHAR NOT NULL,
    bus VARCHAR NOT NULL,
    position INTEGER NOT NULL,
    parent VARCHAR,
    kv DOUBLE NOT NULL,
    v_min_pu DOUBLE,
    v_max_pu DOUBLE,
    shunt_mvar DOUBLE NOT NULL,
    r_ohm DOUBLE,
    x_ohm DOUBLE,
    rating_mva DOUBLE,
    rating_ka DOUBLE,
    tap DOUBLE,
    x DOUBLE,
    y DOUBLE
);

CREATE TABLE feeder_resources (
    scenario VARCHAR NOT NULL,
    feeder VARCHAR NOT NULL,
    resource VARCHAR NOT NULL,
    kind VARCHAR NOT NULL,
    bus VARCHAR NOT NULL,
    p_mw DOUBLE,
    q_mvar DOUBLE,
    flexible_share DOUBLE,
    p_min_mw DOUBLE,
    p_max_mw DOUBLE,
    q_min_mvar DOUBLE,
    q_max_mvar DOUBLE,
    cost_per_mwh DOUBLE,
    beta_p DOUBLE NOT NULL,
    beta_q DOUBLE NOT NULL
);
