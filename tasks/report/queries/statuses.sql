/* Intervals by status and solver, with the worst gaps between the solver and the AC power flow.
   `cost_above_bound` is the most that a better schedule could have saved. */
SELECT
    status, solver, currency,
    count(*) AS intervals,
    sum(hours) AS hours,
    max(voltage_residual_pu) AS voltage_residual_pu,
    max(import_residual_mw) AS import_residual_mw,
    max(price_residual_per_mwh) AS price_residual_per_mwh,
    sum(objective - relaxed_objective) AS cost_above_bound
FROM chosen
GROUP BY status, solver, currency
ORDER BY list_position(['optimal', 'repaired', 'infeasible', 'failed', 'no_data'], status), intervals DESC, solver
