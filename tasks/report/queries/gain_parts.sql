/* What the system saving and the customers' gain are made of, on the intervals that have a grid-only case.
   A cost is negative here, and `discomfort` is a part of both. */
SELECT
    any_value(currency) AS currency,
    sum(grid_only_wem_cost) AS grid_only_bill,
    -sum(wem_cost) AS market_bill,
    -sum(generator_cost) AS running_costs,
    -sum(disutility) AS discomfort,
    sum(consumer_saving) AS consumer_saving,
    sum(reactive_saving) AS reactive_saving,
    sum((grid_only_revenue + grid_only_wem_cost) - (benchmark_revenue + wem_cost)) AS retail_bill_avoided,
    sum(flex_cost) AS flex_payment
FROM dso_revenue
WHERE scenario = $scenario AND local_date BETWEEN $first_day AND $last_day AND grid_only_revenue IS NOT NULL
