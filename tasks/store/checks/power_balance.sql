-- Import and generation equal load and losses. Import and losses come from a power flow on the schedule,
-- so the gap is rounding: ten watts, and a millionth of the power scheduled, are allowed.
WITH scheduled AS (
    SELECT
        feeder, interval_start,
        sum(CASE WHEN kind IN ('load', 'charger') THEN p_mw ELSE -p_mw END) AS net_load_mw,
        sum(abs(p_mw)) AS size_mw
    FROM fresh('resource_results') GROUP BY feeder, interval_start
),
balance AS (
    SELECT *, import_mw - losses_mw - coalesce(net_load_mw, 0) AS gap_mw
    FROM fresh('intervals') LEFT JOIN scheduled USING (feeder, interval_start)
)
SELECT
    feeder, local_date, interval_start,
    CASE
        WHEN status NOT IN ('optimal', 'repaired') THEN
            CASE WHEN coalesce(import_mw, import_mvar, losses_mw) IS NOT NULL
                THEN 'the interval is ' || status || ', yet has an import or losses'
            END
        WHEN gap_mw IS NULL OR NOT isfinite(gap_mw) THEN 'the import, the losses or a schedule is not a number'
        WHEN abs(gap_mw) > 1e-5 + 1e-6 * coalesce(size_mw, 0)
            THEN printf('import and generation differ from load and losses by %g MW', gap_mw)
    END AS fault
FROM balance
WHERE fault IS NOT NULL
