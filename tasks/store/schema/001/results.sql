-- No table has a primary key: on dlmps one triples the time of an insert and doubles the file.
-- The queries in tasks/store/checks refuse repeated rows before a day is committed.

CREATE TABLE intervals (
    scenario VARCHAR NOT NULL,
    feeder VARCHAR NOT NULL,
    interval_start TIMESTAMPTZ NOT NULL,
    local_date DATE NOT NULL,
    hours DOUBLE NOT NULL,
    alpha DOUBLE,
    lmp DOUBLE,
    price_is_preliminary BOOLEAN NOT NULL DEFAULT false,
    load_is_preliminary BOOLEAN NOT NULL DEFAULT false,
    import_mw DOUBLE,
    import_mvar DOUBLE,
    losses_mw DOUBLE,
    status VARCHAR NOT NULL,
    solver VARCHAR,
    iterations BIGINT,
    message VARCHAR,
    objective DOUBLE,
    relaxed_objective DOUBLE,
    voltage_residual_pu DOUBLE,
    import_residual_mw DOUBLE,
    price_residual_per_mwh DOUBLE,
    load_mw DOUBLE,
    baseline_load_mw DOUBLE,
    generation_mw DOUBLE,
    grid_only_import_mw DOUBLE,
    currency VARCHAR NOT NULL,
    run_id VARCHAR NOT NULL
);

CREATE TABLE dlmps (
    scenario VARCHAR NOT NULL,
    feeder VARCHAR NOT NULL,
    interval_start TIMESTAMPTZ NOT NULL,
    local_date DATE NOT NULL,
    bus VARCHAR NOT NULL,
    dlmp_p DOUBLE NOT NULL,
    dlmp_q DOUBLE NOT NULL,
    voltage_pu DOUBLE NOT NULL,
    energy DOUBLE,
    loss DOUBLE,
    voltage DOUBLE,
    congestion DOUBLE,
    currency VARCHAR NOT NULL
);

CREATE TABLE schedules (
    scenario VARCHAR NOT NULL,
    feeder VARCHAR NOT NULL,
    interval_start TIMESTAMPTZ NOT NULL,
    local_date DATE NOT NULL,
    resource VARCHAR NOT NULL,
    kind VARCHAR NOT NULL,
    bus VARCHAR NOT NULL,
    p_mw DOUBLE NOT NULL,
    q_mvar DOUBLE NOT NULL,
    baseline_p_mw DOUBLE,
    baseline_q_mvar DOUBLE
);

CREATE TABLE binding_limits (
    scenario VARCHAR NOT NULL,
    feeder VARCHAR NOT NULL,
    interval_start TIMESTAMPTZ NOT NULL,
    local_date DATE NOT NULL,
    kind VARCHAR NOT NULL,
    bus VARCHAR NOT NULL,
    element VARCHAR NOT NULL,
    limit_value DOUBLE NOT NULL,
    shadow_price DOUBLE NOT NULL,
    currency VARCHAR NOT NULL
);

CREATE TABLE dso_revenue (
    scenario VARCHAR NOT NULL,
    feeder VARCHAR NOT NULL,
    interval_start TIMESTAMPTZ NOT NULL,
    local_date DATE NOT NULL,
    currency VARCHAR NOT NULL,
    hours DOUBLE NOT NULL,
    energy_mwh DOUBLE NOT NULL,
    load_revenue DOUBLE NOT NULL,
    flex_cost DOUBLE NOT NULL,
    dg_cost DOUBLE NOT NULL,
    wem_cost DOUBLE NOT NULL,
    net_revenue DOUBLE NOT NULL,
    benchmark_revenue DOUBLE NOT NULL,
    revenue_increase DOUBLE NOT NULL,
    -- NULL where the grid-only power flow has no solution.
    grid_only_wem_cost DOUBLE,
    grid_only_revenue DOUBLE,
    consumer_saving DOUBLE NOT NULL,
    reactive_saving DOUBLE NOT NULL,
    generator_cost DOUBLE NOT NULL,
    disutility DOUBLE NOT NULL,
    ancillary_cost DOUBLE
);

CREATE TABLE consumer_savings (
    scenario VARCHAR NOT NULL,
    feeder VARCHAR NOT NULL,
    interval_start TIMESTAMPTZ NOT NULL,
    local_date DATE NOT NULL,
    currency VARCHAR NOT NULL,
    resource VARCHAR NOT NULL,
    bus VARCHAR NOT NULL,
    energy_mwh DOUBLE NOT NULL,
    saving DOUBLE NOT NULL,
    flex_payment DOUBLE NOT NULL
);

-- interval_start is the start of the wholesale period.
CREATE TABLE wholesale_exchange (
    scenario VARCHAR NOT NULL,
    feeder VARCHAR NOT NULL,
    interval_start TIMESTAMPTZ NOT NULL,
    local_date DATE NOT NULL,
    currency VARCHAR NOT NULL,
    substation VARCHAR NOT NULL,
    hours DOUBLE NOT NULL,
    lmp DOUBLE,
    import_mw DOUBLE
);
