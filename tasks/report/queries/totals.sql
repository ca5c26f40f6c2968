/* The period's totals. Hours are summed over feeders. Each gain is against the grid-only case, on the
   intervals that have both, and the three gains add up to the system saving. */
WITH sums AS (
    SELECT
        min(interval_start) AS period_start,
        max(interval_end) AS period_end,
        count(DISTINCT c.local_date) AS days,
        count(DISTINCT feeder) AS feeders,
        sum(c.hours) AS hours,
        coalesce(sum(c.hours) FILTER (cleared), 0) AS cleared_hours,
        coalesce(sum(c.hours) FILTER (status = 'no_data'), 0) AS no_data_hours,
        coalesce(sum(c.hours) FILTER (status = 'infeasible'), 0) AS infeasible_hours,
        coalesce(sum(c.hours) FILTER (status = 'failed'), 0) AS failed_hours,
        coalesce(sum(c.hours) FILTER (cleared AND grid_only_revenue IS NULL), 0) AS uncompared_hours,
        coalesce(sum(c.hours) FILTER (cleared AND price_is_preliminary), 0) AS preliminary_price_hours,
        coalesce(sum(c.hours) FILTER (cleared AND load_is_preliminary), 0) AS preliminary_load_hours,
        sum(energy_mwh) AS energy_mwh,
        sum(generation_mw * c.hours) AS generation_mwh,
        sum((baseline_load_mw - load_mw) * c.hours) AS curtailed_mwh,
        sum(baseline_load_mw * c.hours) AS baseline_mwh,
        sum(import_mw * c.hours) AS import_mwh,
        sum(losses_mw * c.hours) AS losses_mwh,
        weighted_avg(if(cleared, lmp, NULL), c.hours) AS mean_lmp,
        sum(load_revenue) / nullif(sum(energy_mwh), 0) AS paid_per_mwh,
        sum(load_revenue) AS load_revenue,
        sum(flex_cost) AS flex_cost,
        sum(dg_cost) AS dg_cost,
        sum(flex_cost + dg_cost) AS der_payments,
        sum(wem_cost) AS wem_cost,
        sum(net_revenue) AS net_revenue,
        sum(benchmark_revenue) AS benchmark_revenue,
        sum(revenue_increase) AS revenue_increase,
        sum(grid_only_revenue) AS grid_only_revenue,
        sum(consumer_saving) AS consumer_saving,
        sum(reactive_saving) AS reactive_saving,
        sum(ancillary_cost) AS ancillary_cost,
        sum(net_revenue - grid_only_revenue) AS dso_gain,
        sum(grid_only_revenue + grid_only_wem_cost - load_revenue + flex_cost - disutility) AS customer_gain,
        sum(dg_cost - generator_cost) FILTER (grid_only_revenue IS NOT NULL) AS generator_gain
    FROM chosen AS c LEFT JOIN dso_revenue USING (scenario, feeder, interval_start)
)
SELECT
    scenario, currency, sums.*,
    system_saving, b.energy_mwh AS compared_energy_mwh, delivery_charge_per_mwh, saving_after_charge,
    if(delivery_charge_per_mwh IS NOT NULL, customer_gain + dso_gain, NULL) AS customer_gain_after_charge
FROM sums, break_even_between($first_day, $last_day) AS b
WHERE scenario = $scenario
