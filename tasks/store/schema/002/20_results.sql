CREATE VIEW bus_results AS
SELECT
    scenario, feeder, interval_start, local_date, currency, place, kind, bus, name,
    coalesce(dlmp_p, energy + loss + voltage + congestion) AS dlmp_p,
    dlmp_q, voltage_pu, energy, loss, voltage, congestion, voltage_drop_price::DOUBLE AS voltage_drop_price
FROM bus_rows JOIN places USING (place);

CREATE VIEW resource_results AS
SELECT
    scenario, feeder, interval_start, local_date, currency, place, kind, bus, name AS resource,
    p_mw, q_mvar, dlmp_p, dlmp_q, stored_mwh,
    scale * unit_p_mw AS baseline_p_mw,
    scale * unit_q_mvar AS baseline_q_mvar,
    p_mw * hours AS energy_mwh,
    (retail_price - dlmp_p) * p_mw * hours AS saving,
    (dlmp_p * (scale * unit_p_mw - p_mw) + dlmp_q * (scale * unit_q_mvar - q_mvar)) * hours AS flex_payment
FROM resource_rows JOIN places USING (place);

CREATE VIEW dlmps AS
SELECT *, NULL::DOUBLE AS voltage_drop_price FROM dlmps_v1
UNION ALL
SELECT
    scenario, feeder, interval_start, local_date, bus,
    dlmp_p, dlmp_q, voltage_pu, energy, loss, voltage, congestion, currency, voltage_drop_price
FROM bus_results WHERE kind = 'bus';

CREATE VIEW phase_prices AS
SELECT
    scenario, feeder, interval_start, local_date, bus, name AS phase,
    dlmp_p, dlmp_q, voltage_pu, energy, loss, voltage, congestion, currency
FROM bus_results WHERE kind = 'phase';

CREATE VIEW schedules AS
SELECT *, NULL::DOUBLE AS stored_mwh FROM schedules_v1
UNION ALL
SELECT
    scenario, feeder, interval_start, local_date, resource, kind, bus,
    p_mw, q_mvar, baseline_p_mw, baseline_q_mvar, stored_mwh
FROM resource_results;

CREATE VIEW consumer_savings AS
FROM consumer_savings_v1
UNION ALL
SELECT scenario, feeder, interval_start, local_date, currency, resource, bus, energy_mwh, saving, flex_payment
FROM resource_results WHERE kind = 'load';

CREATE VIEW resource_prices AS
SELECT scenario, feeder, interval_start, local_date, resource, kind, bus, dlmp_p, dlmp_q, currency
FROM schedules_v1 JOIN dlmps_v1 USING (scenario, feeder, interval_start, local_date, bus)
UNION ALL
SELECT scenario, feeder, interval_start, local_date, resource, kind, bus, dlmp_p, dlmp_q, currency
FROM resource_results;
