/* What each battery earned at its own d-LMP, after wear, from the most per kW.
   A cycle is its whole capacity drawn from store. */
SELECT
    feeder, resource, r.bus, r.currency, power_mw, b.energy_mwh AS capacity_mwh,
    sum(greatest(r.energy_mwh, 0)) AS discharged_mwh,
    discharged_mwh / sqrt(efficiency) / capacity_mwh AS cycles,
    sum(dlmp_p * r.energy_mwh) AS payment,
    discharged_mwh * wear_per_mwh AS wear,
    payment - wear AS earnings,
    earnings / (1000 * power_mw) AS earnings_per_kw
FROM resource_results AS r JOIN feeder_resources AS b USING (scenario, feeder, resource, kind)
WHERE scenario = $scenario AND local_date BETWEEN $first_day AND $last_day AND kind = 'battery'
GROUP BY feeder, resource, r.bus, r.currency, power_mw, b.energy_mwh, efficiency, wear_per_mwh
ORDER BY earnings_per_kw DESC, feeder, resource
