-- The DSO's accounts add up, and equal what the stored prices, schedules, savings and alerts come to.
WITH billed AS (
    SELECT
        feeder, interval_start,
        sum(CASE WHEN kind IN ('load', 'charger') THEN dlmp_p * p_mw + dlmp_q * q_mvar END) AS loads_per_h,
        sum(CASE WHEN kind IN ('generator', 'battery') THEN dlmp_p * p_mw + dlmp_q * q_mvar END) AS generators_per_h,
        sum(CASE kind WHEN 'battery' THEN dlmp_p * p_mw END) AS batteries_per_h,
        sum(CASE kind WHEN 'charger' THEN dlmp_p * p_mw END) AS chargers_per_h,
        sum(CASE WHEN kind IN ('load', 'charger') THEN saving END) AS savings,
        sum(CASE kind WHEN 'load' THEN flex_payment END) AS flex_payments
    FROM fresh('resource_results') GROUP BY feeder, interval_start
),
alerted AS (
    SELECT feeder, interval_start, sum(cost) AS alert_costs FROM fresh('alerts') GROUP BY feeder, interval_start
),
timed AS (SELECT feeder, interval_start, hours AS interval_hours FROM fresh('intervals')),
sums AS (
    SELECT
        feeder, local_date, interval_start,
        1e-6 + 1e-9 * (abs(load_revenue) + abs(dg_cost) + abs(wem_cost) + abs(benchmark_revenue)) AS tolerance,
        unnest([
            'hours', 'load_revenue', 'dg_cost', 'flex_cost', 'consumer_saving', 'ancillary_cost',
            'net_revenue', 'revenue_increase', 'benchmark_revenue', 'battery_payment', 'charger_revenue'
        ]) AS name,
        unnest([
            hours - interval_hours,
            load_revenue - interval_hours * coalesce(loads_per_h, 0),
            dg_cost - interval_hours * coalesce(generators_per_h, 0),
            flex_cost - coalesce(flex_payments, 0),
            consumer_saving - coalesce(savings, 0),
            coalesce(ancillary_cost, 0) - coalesce(alert_costs, 0),
            net_revenue - (load_revenue - flex_cost - dg_cost - wem_cost),
            revenue_increase - (net_revenue - benchmark_revenue),
            benchmark_revenue - (load_revenue + consumer_saving + reactive_saving - wem_cost),
            battery_payment - interval_hours * coalesce(batteries_per_h, 0),
            charger_revenue - interval_hours * coalesce(chargers_per_h, 0)
        ]) AS gap
    FROM fresh('dso_revenue')
    JOIN timed USING (feeder, interval_start)
    LEFT JOIN billed USING (feeder, interval_start)
    LEFT JOIN alerted USING (feeder, interval_start)
)
SELECT feeder, local_date, interval_start, printf('%s is out by %g', name, gap) AS fault
FROM sums
WHERE NOT isfinite(gap) OR abs(gap) > tolerance
