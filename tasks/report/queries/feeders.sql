/* Each feeder's totals, from the one whose customers pay the most per MWh. */
SELECT
    feeder, substation, region, c.currency,
    coalesce(sum(c.hours) FILTER (NOT cleared), 0) AS hours_left_out,
    sum(energy_mwh) AS energy_mwh,
    weighted_avg(if(cleared, lmp, NULL), c.hours) AS mean_lmp,
    sum(load_revenue) / nullif(sum(energy_mwh), 0) AS paid_per_mwh,
    sum(net_revenue) AS net_revenue,
    sum(net_revenue - grid_only_revenue) AS dso_gain,
    sum(consumer_saving) AS consumer_saving,
    sum(flex_cost + dg_cost) AS der_payments
FROM chosen AS c
JOIN feeders USING (scenario, feeder)
LEFT JOIN dso_revenue USING (scenario, feeder, interval_start)
GROUP BY ALL
ORDER BY paid_per_mwh DESC, feeder
