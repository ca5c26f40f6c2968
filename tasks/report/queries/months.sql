/* The totals by local month. Hours are summed over feeders. */
SELECT
    date_trunc('month', c.local_date)::DATE AS month, c.currency,
    coalesce(sum(c.hours) FILTER (cleared), 0) AS cleared_hours,
    sum(energy_mwh) AS energy_mwh,
    weighted_avg(if(cleared, lmp, NULL), c.hours) AS mean_lmp,
    sum(net_revenue) AS net_revenue,
    sum(net_revenue - grid_only_revenue) AS dso_gain,
    sum(consumer_saving) AS consumer_saving,
    sum(flex_cost + dg_cost) AS der_payments,
    sum(grid_only_wem_cost - wem_cost - generator_cost - disutility) AS system_saving
FROM chosen AS c LEFT JOIN dso_revenue USING (scenario, feeder, interval_start)
GROUP BY ALL
ORDER BY month
