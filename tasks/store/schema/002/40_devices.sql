ALTER TABLE feeder_resources ADD COLUMN power_mw DOUBLE;
ALTER TABLE feeder_resources ADD COLUMN energy_mwh DOUBLE;
ALTER TABLE feeder_resources ADD COLUMN efficiency DOUBLE;
ALTER TABLE feeder_resources ADD COLUMN initial_share DOUBLE;
ALTER TABLE feeder_resources ADD COLUMN wear_per_mwh DOUBLE;
ALTER TABLE feeder_resources ADD COLUMN arrive_hour DOUBLE;
ALTER TABLE feeder_resources ADD COLUMN leave_hour DOUBLE;

-- Parts of dg_cost, generator_cost and load_revenue.
ALTER TABLE dso_revenue ADD COLUMN battery_payment DOUBLE;
ALTER TABLE dso_revenue ADD COLUMN battery_wear DOUBLE;
ALTER TABLE dso_revenue ADD COLUMN charger_revenue DOUBLE;

-- A charger is a customer. It gains by paying less, and is paid nothing for moving.
CREATE OR REPLACE VIEW consumer_savings AS
FROM consumer_savings_v1
UNION ALL
SELECT
    scenario, feeder, interval_start, local_date, currency, resource, bus, energy_mwh, saving,
    CASE kind WHEN 'load' THEN flex_payment ELSE 0 END AS flex_payment
FROM resource_results WHERE kind IN ('load', 'charger');
