-- An interval is cut into spans where a contingency starts or ends inside it. `hours` is the span's length.

CREATE TABLE alerts (
    scenario VARCHAR NOT NULL,
    feeder VARCHAR NOT NULL,
    interval_start TIMESTAMPTZ NOT NULL,
    local_date DATE NOT NULL,
    currency VARCHAR NOT NULL,
    span_start TIMESTAMPTZ NOT NULL,
    hours DOUBLE NOT NULL,
    alert INTEGER NOT NULL,
    kind VARCHAR NOT NULL,
    lost_mw DOUBLE,
    shortfall_mw DOUBLE,
    unserved_mw DOUBLE,
    cost DOUBLE,
    limits_broken INTEGER,
    message VARCHAR
);

CREATE TABLE ancillary_dispatch (
    scenario VARCHAR NOT NULL,
    feeder VARCHAR NOT NULL,
    interval_start TIMESTAMPTZ NOT NULL,
    local_date DATE NOT NULL,
    currency VARCHAR NOT NULL,
    span_start TIMESTAMPTZ NOT NULL,
    hours DOUBLE NOT NULL,
    alert INTEGER NOT NULL,
    alert_feeder VARCHAR NOT NULL,
    generation_mw DOUBLE NOT NULL,
    load_reduction_mw DOUBLE NOT NULL,
    generation_price DOUBLE,
    load_price DOUBLE,
    cost DOUBLE NOT NULL,
    limits_broken INTEGER,
    message VARCHAR
);

CREATE TABLE ancillary_awards (
    scenario VARCHAR NOT NULL,
    feeder VARCHAR NOT NULL,
    interval_start TIMESTAMPTZ NOT NULL,
    local_date DATE NOT NULL,
    currency VARCHAR NOT NULL,
    span_start TIMESTAMPTZ NOT NULL,
    hours DOUBLE NOT NULL,
    alert INTEGER NOT NULL,
    alert_feeder VARCHAR NOT NULL,
    resource VARCHAR NOT NULL,
    kind VARCHAR NOT NULL,
    bus VARCHAR NOT NULL,
    award_mw DOUBLE NOT NULL,
    payment DOUBLE NOT NULL
);

CREATE TABLE outage_sweep (
    scenario VARCHAR NOT NULL,
    feeder VARCHAR NOT NULL,
    interval_start TIMESTAMPTZ NOT NULL,
    local_date DATE NOT NULL,
    currency VARCHAR NOT NULL,
    span_start TIMESTAMPTZ NOT NULL,
    hours DOUBLE NOT NULL,
    generator VARCHAR NOT NULL,
    bus VARCHAR NOT NULL,
    lost_mw DOUBLE,
    shortfall_mw DOUBLE,
    unserved_mw DOUBLE,
    cost DOUBLE,
    limits_broken INTEGER,
    message VARCHAR
);
