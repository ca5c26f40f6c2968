-- What a report needs to know of a three-phase feeder, beyond its buses and resources.

CREATE TABLE feeder_phases (
    scenario VARCHAR NOT NULL,
    feeder VARCHAR NOT NULL,
    bus VARCHAR NOT NULL,
    phase VARCHAR NOT NULL,
    nominal_kv DOUBLE NOT NULL,
    supply_phase INTEGER NOT NULL
);

CREATE TABLE feeder_controls (
    scenario VARCHAR NOT NULL,
    feeder VARCHAR NOT NULL,
    element VARCHAR NOT NULL,
    kind VARCHAR NOT NULL,
    step DOUBLE NOT NULL,
    lowest DOUBLE NOT NULL,
    highest DOUBLE NOT NULL
);

ALTER TABLE intervals ADD COLUMN unbalance DOUBLE;
ALTER TABLE intervals ADD COLUMN unbalance_bus VARCHAR;
