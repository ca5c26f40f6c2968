-- The market is compared with the grid-only case on the intervals that have both, and on no others.
-- An interval that lacks either keeps its row here, with NULL, so that totals can count what they leave out.

CREATE VIEW system_saving AS
SELECT
    i.scenario, i.feeder, i.interval_start, i.local_date, i.currency, i.hours, i.status,
    r.grid_only_wem_cost, r.wem_cost, r.generator_cost, r.disutility,
    r.grid_only_wem_cost - r.wem_cost - r.generator_cost - r.disutility AS system_saving,
    r.energy_mwh, r.net_revenue, r.grid_only_revenue, r.consumer_saving, r.reactive_saving
FROM intervals AS i
LEFT JOIN dso_revenue AS r USING (scenario, feeder, interval_start, local_date);

-- Subqueries, not WITH: DuckDB 1.4 cannot read a stored WITH that DuckDB 2 wrote.
CREATE MACRO break_even_between(first_day, last_day) AS TABLE
SELECT
    *,
    CASE WHEN energy_mwh > 0 THEN (grid_only_revenue - net_revenue) / energy_mwh END AS delivery_charge_per_mwh,
    CASE WHEN energy_mwh > 0
        THEN consumer_saving + reactive_saving - (grid_only_revenue - net_revenue)
    END AS saving_after_charge
FROM (
    SELECT
        scenario, currency,
        coalesce(sum(hours) FILTER (compared), 0) AS feeder_hours,
        coalesce(sum(hours) FILTER (NOT compared), 0) AS feeder_hours_left_out,
        sum(energy_mwh) FILTER (compared) AS energy_mwh,
        sum(system_saving) FILTER (compared) AS system_saving,
        sum(net_revenue) FILTER (compared) AS net_revenue,
        sum(grid_only_revenue) FILTER (compared) AS grid_only_revenue,
        sum(consumer_saving) FILTER (compared) AS consumer_saving,
        sum(reactive_saving) FILTER (compared) AS reactive_saving
    FROM (
        SELECT *, system_saving IS NOT NULL AND grid_only_revenue IS NOT NULL AS compared
        FROM system_saving
        WHERE local_date BETWEEN coalesce(first_day::DATE, local_date) AND coalesce(last_day::DATE, local_date)
    )
    GROUP BY scenario, currency
);

CREATE VIEW break_even AS SELECT * FROM break_even_between(NULL, NULL);
