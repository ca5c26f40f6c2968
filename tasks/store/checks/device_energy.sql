-- Each battery's stored energy follows from its power, stays inside it, and ends the day where it began.
-- Each charger gets its energy, unless the day says that it could not. A hundredth of a kWh is allowed.
WITH devices AS (
    SELECT
        feeder, resource, kind, power_mw, energy_mwh AS size_mwh, sqrt(efficiency) AS one_way,
        initial_share * energy_mwh AS initial_mwh
    FROM feeder_resources WHERE scenario = getvariable('scenario') AND kind IN ('battery', 'charger')
),
steps AS (
    SELECT
        *,
        initial_mwh - sum(CASE WHEN p_mw > 0 THEN energy_mwh / one_way ELSE energy_mwh * one_way END)
            OVER so_far AS expected_mwh,
        sum(energy_mwh) OVER so_far AS drawn_mwh,
        lead(interval_start) OVER so_far IS NULL AS is_last
    FROM fresh('resource_results') JOIN devices USING (feeder, resource, kind)
    WINDOW so_far AS (PARTITION BY place, local_date ORDER BY interval_start)
),
told AS (
    SELECT feeder, local_date, string_agg(message) AS messages
    FROM fresh('intervals') WHERE message LIKE '%Charger %' GROUP BY feeder, local_date
)
SELECT
    feeder, local_date, interval_start,
    kind || ' ' || resource || CASE
        WHEN NOT abs(p_mw) <= power_mw + 1e-9 OR (kind = 'charger' AND p_mw < 0)
            THEN printf(' is at %g MW, outside its range', p_mw)
        WHEN kind = 'charger' THEN CASE
            WHEN is_last AND abs(drawn_mwh - size_mwh) > 1e-5
                AND (drawn_mwh > size_mwh OR NOT contains(coalesce(messages, ''), 'Charger ' || resource || ' '))
                THEN printf(' draws %g MWh, not %g', drawn_mwh, size_mwh)
            END
        WHEN stored_mwh IS NULL OR abs(stored_mwh - expected_mwh) > 1e-5
            THEN printf(' holds %g MWh, where its powers give %g', coalesce(stored_mwh, 'nan'), expected_mwh)
        WHEN stored_mwh NOT BETWEEN -1e-5 AND size_mwh + 1e-5 THEN printf(' holds %g of %g MWh', stored_mwh, size_mwh)
        WHEN is_last AND abs(stored_mwh - initial_mwh) > 1e-5
            THEN printf(' ends the day with %g MWh, not %g', stored_mwh, initial_mwh)
    END AS fault
FROM steps LEFT JOIN told USING (feeder, local_date)
WHERE fault IS NOT NULL
