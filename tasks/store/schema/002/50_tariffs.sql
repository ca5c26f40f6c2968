-- Today's case, in each cleared interval. What needs its power flow is NULL where that has no solution.
CREATE TABLE today (
    scenario VARCHAR NOT NULL,
    feeder VARCHAR NOT NULL,
    interval_start TIMESTAMPTZ NOT NULL,
    local_date DATE NOT NULL,
    currency VARCHAR NOT NULL,
    hours DOUBLE NOT NULL,
    import_mw DOUBLE,
    generation_mw DOUBLE NOT NULL,
    battery_mw DOUBLE NOT NULL,
    charger_mw DOUBLE NOT NULL,
    wem_cost DOUBLE,
    running_cost DOUBLE NOT NULL,
    unowned_cost DOUBLE NOT NULL,
    market_unowned_cost DOUBLE NOT NULL,
    limits_broken INTEGER
);

-- A row for each limit and day. interval_start is that of the day's first breach.
CREATE TABLE breaches (
    scenario VARCHAR NOT NULL,
    feeder VARCHAR NOT NULL,
    interval_start TIMESTAMPTZ NOT NULL,
    local_date DATE NOT NULL,
    kind VARCHAR NOT NULL,
    element VARCHAR NOT NULL,
    limit_value DOUBLE NOT NULL,
    worst_value DOUBLE NOT NULL,
    hours DOUBLE NOT NULL
);

-- One of a load's meters in today's case, over each span of a day in which its tariff's periods stay the same.
CREATE TABLE meter_readings (
    scenario VARCHAR NOT NULL,
    feeder VARCHAR NOT NULL,
    interval_start TIMESTAMPTZ NOT NULL,
    local_date DATE NOT NULL,
    resource VARCHAR NOT NULL,
    import_kwh DOUBLE NOT NULL,
    export_kwh DOUBLE NOT NULL,
    peak_kw DOUBLE NOT NULL
);

CREATE TABLE customer_days (
    scenario VARCHAR NOT NULL,
    feeder VARCHAR NOT NULL,
    local_date DATE NOT NULL,
    resource VARCHAR NOT NULL,
    day_share DOUBLE NOT NULL,
    reactive_charge DOUBLE NOT NULL,
    export_value DOUBLE NOT NULL,
    market_energy_charge DOUBLE NOT NULL,
    flex_payment DOUBLE NOT NULL,
    market_import_mwh DOUBLE NOT NULL,
    market_peak_mw DOUBLE NOT NULL
);

-- The rest is worked out from the days when a run ends. Storing a day removes the months that it bears on.
CREATE TABLE tariffs (
    scenario VARCHAR NOT NULL,
    feeder VARCHAR NOT NULL,
    tariff VARCHAR NOT NULL,
    name VARCHAR NOT NULL,
    export_rule VARCHAR NOT NULL,
    warnings VARCHAR[] NOT NULL,
    cautions VARCHAR[] NOT NULL
);

CREATE TABLE delivery_charges (
    scenario VARCHAR NOT NULL,
    month DATE NOT NULL,
    currency VARCHAR NOT NULL,
    recovered VARCHAR NOT NULL,
    today_margin DOUBLE,
    market_margin DOUBLE,
    quantity DOUBLE,
    rate DOUBLE
);

CREATE TABLE billed_months (
    scenario VARCHAR NOT NULL,
    feeder VARCHAR NOT NULL,
    month DATE NOT NULL,
    resource VARCHAR NOT NULL,
    customers BIGINT NOT NULL,
    tariff VARCHAR,
    has_generator BOOLEAN NOT NULL,
    month_share DOUBLE NOT NULL,
    import_mwh DOUBLE NOT NULL,
    export_mwh DOUBLE NOT NULL,
    energy_charge DOUBLE NOT NULL,
    demand_charge DOUBLE NOT NULL,
    fixed_charge DOUBLE NOT NULL,
    minimum_charge DOUBLE NOT NULL,
    export_credit DOUBLE NOT NULL,
    export_value DOUBLE NOT NULL,
    carried_mwh DOUBLE NOT NULL,
    carried_credit DOUBLE NOT NULL,
    market_energy_charge DOUBLE NOT NULL,
    flex_payment DOUBLE NOT NULL,
    delivery_charge DOUBLE NOT NULL
);

CREATE VIEW bills AS
SELECT
    scenario, feeder, month, resource, currency,
    energy_charge + demand_charge + fixed_charge + minimum_charge AS tariff_bill,
    market_energy_charge - flex_payment + delivery_charge AS market_bill,
    month_share < 1 AS is_part_month,
    b.* EXCLUDE (scenario, feeder, month, resource)
FROM (SELECT DISTINCT scenario, date_trunc('month', local_date)::DATE AS month FROM days)
JOIN (SELECT scenario, currency FROM scenarios) USING (scenario)
JOIN (SELECT scenario, feeder, resource FROM feeder_resources WHERE kind = 'load') USING (scenario)
LEFT JOIN billed_months AS b USING (scenario, feeder, month, resource);

CREATE OR REPLACE VIEW system_saving AS
SELECT
    i.scenario, i.feeder, i.interval_start, i.local_date, i.currency, i.hours, i.status,
    r.grid_only_wem_cost, r.wem_cost, r.generator_cost, r.disutility,
    r.grid_only_wem_cost - r.wem_cost - r.generator_cost - r.disutility AS system_saving,
    r.energy_mwh, r.net_revenue, r.grid_only_revenue, r.consumer_saving, r.reactive_saving,
    r.grid_only_wem_cost - t.wem_cost - t.running_cost AS der_saving,
    t.wem_cost + t.running_cost - r.wem_cost - r.generator_cost - r.disutility AS market_saving
FROM intervals AS i
LEFT JOIN dso_revenue AS r USING (scenario, feeder, interval_start, local_date)
LEFT JOIN today AS t USING (scenario, feeder, interval_start, local_date);
