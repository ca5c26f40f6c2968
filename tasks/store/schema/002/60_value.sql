-- The results of `value`. The views show them only while the days that they rest on are unchanged.

CREATE MACRO days_stamp(of_scenario, from_day, to_day) AS (
    SELECT md5(string_agg(days.local_date || days.fingerprint, '' ORDER BY days.local_date))
    FROM days WHERE days.scenario = of_scenario AND days.local_date BETWEEN from_day AND to_day
);

CREATE TABLE valuation_rows (
    scenario VARCHAR NOT NULL,
    kind VARCHAR NOT NULL,
    mw DOUBLE NOT NULL,
    battery_hours DOUBLE,
    efficiency DOUBLE,
    shape VARCHAR,
    phase VARCHAR,
    first_day DATE NOT NULL,
    last_day DATE NOT NULL,
    best_feeder VARCHAR NOT NULL,
    best_bus VARCHAR NOT NULL,
    upgrade_cost_per_year DOUBLE,
    upgrade_cost_for_period DOUBLE,
    currency VARCHAR NOT NULL,
    valued_at TIMESTAMPTZ NOT NULL,
    days_stamp VARCHAR NOT NULL
);

CREATE TABLE site_value_rows (
    scenario VARCHAR NOT NULL,
    kind VARCHAR NOT NULL,
    feeder VARCHAR NOT NULL,
    bus VARCHAR NOT NULL,
    marginal_value DOUBLE,
    energy DOUBLE,
    loss DOUBLE,
    voltage DOUBLE,
    congestion DOUBLE,
    value DOUBLE,
    marginal_value_per_kw DOUBLE,
    value_per_kw DOUBLE,
    hosting_mw DOUBLE,
    hosting_status VARCHAR NOT NULL,
    limit_kind VARCHAR,
    limit_element VARCHAR,
    limit_interval TIMESTAMPTZ,
    hours_not_cleared DOUBLE,
    cleared_hours DOUBLE NOT NULL,
    currency VARCHAR NOT NULL
);

CREATE TABLE site_hour_rows (
    scenario VARCHAR NOT NULL,
    kind VARCHAR NOT NULL,
    hour INTEGER NOT NULL,
    marginal_value DOUBLE,
    energy DOUBLE,
    loss DOUBLE,
    voltage DOUBLE,
    congestion DOUBLE,
    currency VARCHAR NOT NULL
);

CREATE TABLE site_size_rows (
    scenario VARCHAR NOT NULL,
    kind VARCHAR NOT NULL,
    mw DOUBLE NOT NULL,
    value DOUBLE,
    added_value_per_mw DOUBLE,
    hours_not_cleared DOUBLE NOT NULL,
    is_last BOOLEAN NOT NULL,
    currency VARCHAR NOT NULL
);

CREATE VIEW valuations AS
SELECT * EXCLUDE (days_stamp) FROM valuation_rows AS v
WHERE v.days_stamp = days_stamp(v.scenario, v.first_day, v.last_day);

CREATE VIEW site_values AS FROM site_value_rows SEMI JOIN valuations USING (scenario, kind);
CREATE VIEW site_hours AS FROM site_hour_rows SEMI JOIN valuations USING (scenario, kind);
CREATE VIEW site_sizes AS FROM site_size_rows SEMI JOIN valuations USING (scenario, kind);
