-- The outage sweep, worst first: power left unserved, then limits broken, then the power to replace.
-- Cost comes last, because a trip at a negative price is no less severe.

CREATE VIEW worst_outages AS
SELECT
    row_number() OVER (
        PARTITION BY scenario
        ORDER BY
            round(unserved_mw, 6) DESC, limits_broken DESC, round(shortfall_mw, 6) DESC, cost DESC,
            span_start, feeder, generator
    ) AS rank,
    *
FROM outage_sweep;
