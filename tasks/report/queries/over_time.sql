/* Power and money by step: each feeder's mean over its cleared hours, summed over the feeders. */
WITH by_feeder AS (
    SELECT
        slot, feeder, c.currency,
        min(interval_start) AS step_start,
        max(interval_end) AS step_end,
        coalesce(sum(c.hours) FILTER (NOT cleared), 0) AS hours_left_out,
        weighted_avg(alpha, c.hours) AS alpha,
        weighted_avg(import_mw, c.hours) AS import_mw,
        weighted_avg(grid_only_import_mw, c.hours) AS grid_only_import_mw,
        weighted_avg(generation_mw, c.hours) AS generation_mw,
        weighted_avg(baseline_load_mw, c.hours) AS baseline_load_mw,
        weighted_avg(baseline_load_mw - load_mw, c.hours) AS curtailed_mw,
        sum(net_revenue) / sum(r.hours) AS net_revenue_per_h,
        sum(benchmark_revenue) / sum(r.hours) AS benchmark_revenue_per_h,
        weighted_avg(grid_only_revenue / r.hours, r.hours) AS grid_only_revenue_per_h,
        sum(revenue_increase) / sum(r.hours) AS revenue_increase_per_h,
        sum(wem_cost) / sum(r.hours) AS wem_cost_per_h,
        weighted_avg(grid_only_wem_cost / r.hours, r.hours) AS grid_only_wem_cost_per_h,
        sum(dg_cost) / sum(r.hours) AS dg_cost_per_h,
        sum(flex_cost) / sum(r.hours) AS flex_cost_per_h
    FROM chosen AS c LEFT JOIN dso_revenue AS r USING (scenario, feeder, interval_start)
    GROUP BY ALL
)
SELECT
    min(step_start) AS step_start, max(step_end) AS step_end, currency,
    sum(hours_left_out) AS hours_left_out, avg(alpha) AS alpha, sum(COLUMNS('_mw$|_per_h$'))
FROM by_feeder
GROUP BY slot, currency
ORDER BY slot
