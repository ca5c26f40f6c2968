-- What a day's customers and unowned devices pay and are paid in the market comes to the DSO's net revenue.
WITH accounts AS (
    SELECT
        feeder, local_date,
        sum(net_revenue + r.wem_cost + market_unowned_cost) AS from_customers,
        1e-6 + 1e-9 * sum(abs(load_revenue) + abs(dg_cost) + abs(r.wem_cost)) AS tolerance
    FROM fresh('today') AS t JOIN fresh('dso_revenue') AS r USING (feeder, local_date, interval_start)
    WHERE t.wem_cost IS NOT NULL
    GROUP BY ALL
),
paid AS (
    SELECT feeder, local_date, sum(market_energy_charge - flex_payment) AS by_customers
    FROM fresh('customer_days') GROUP BY ALL
)
SELECT
    feeder, local_date, NULL::TIMESTAMPTZ AS interval_start,
    printf('customers pay %g, but the accounts have %g', coalesce(by_customers, 0), coalesce(from_customers, 0)) AS fault
FROM accounts FULL JOIN paid USING (feeder, local_date)
WHERE NOT abs(coalesce(by_customers, 0) - coalesce(from_customers, 0)) <= coalesce(tolerance, 0)
