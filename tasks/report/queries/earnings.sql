/* What the market pays each resource: a generator for its output, a load for its curtailment.
   Both include reactive power, and are at its own price, which on three phases is not its bus's. */
WITH generators AS (
    SELECT
        feeder, resource, kind, bus,
        sum(p_mw * hours) AS energy_mwh,
        sum((dlmp_p * p_mw + dlmp_q * q_mvar) * hours) AS earnings
    FROM (FROM resource_prices WHERE kind = 'generator')
    JOIN (
        FROM chosen JOIN schedules USING (scenario, feeder, interval_start) WHERE kind = 'generator'
    ) USING (scenario, feeder, interval_start, resource, kind, bus)
    GROUP BY ALL
),
curtailed AS (
    SELECT feeder, resource, kind, bus, sum((baseline_p_mw - p_mw) * hours) AS energy_mwh
    FROM schedules JOIN chosen USING (scenario, feeder, interval_start)
    WHERE kind = 'load'
    GROUP BY ALL
),
paid AS (
    SELECT feeder, resource, sum(flex_payment) AS earnings
    FROM consumer_savings
    WHERE scenario = $scenario AND local_date BETWEEN $first_day AND $last_day
    GROUP BY ALL
)
SELECT *, (SELECT currency FROM scenarios WHERE scenario = $scenario) AS currency
FROM (FROM generators UNION ALL BY NAME FROM curtailed JOIN paid USING (feeder, resource))
WHERE kind = 'generator' OR abs(earnings) > 1e-6 OR abs(energy_mwh) > 1e-6
ORDER BY earnings DESC, feeder, kind, resource
