/* The tariffs that the bills use. `warnings` are also on the first screen. */
SELECT DISTINCT
    tariff, name, export_rule,
    nullif(array_to_string(warnings, '; '), '') AS warnings,
    nullif(array_to_string(cautions, '; '), '') AS cautions
FROM tariffs WHERE scenario = $scenario
ORDER BY ALL
