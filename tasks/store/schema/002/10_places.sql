-- Rows by bus and by resource are nine tenths of the file. They hold only figures that nothing else gives,
-- under the number of a place. Views put the names back and derive the rest.

-- A bus, a phase of a bus, or a resource. A scenario's places have consecutive numbers.
CREATE TABLE places (
    place INTEGER NOT NULL,
    scenario VARCHAR NOT NULL,
    feeder VARCHAR NOT NULL,
    currency VARCHAR NOT NULL,
    kind VARCHAR NOT NULL,
    bus VARCHAR NOT NULL,
    name VARCHAR NOT NULL,
    -- A resource's baseline is this times the `scale` of its row.
    unit_p_mw DOUBLE,
    unit_q_mvar DOUBLE,
    retail_price DOUBLE NOT NULL
);

CREATE TABLE bus_rows (
    place INTEGER NOT NULL,
    interval_start TIMESTAMPTZ NOT NULL,
    local_date DATE NOT NULL,
    -- NULL where it is the sum of its four parts to the last bit.
    dlmp_p DOUBLE,
    dlmp_q DOUBLE NOT NULL,
    voltage_pu DOUBLE NOT NULL,
    energy DOUBLE,
    loss DOUBLE,
    voltage DOUBLE,
    congestion DOUBLE,
    -- Seven digits are more than the solver promises, and take half the room.
    voltage_drop_price FLOAT,
    CHECK (coalesce(dlmp_p, energy + loss + voltage + congestion) IS NOT NULL)
);

CREATE TABLE resource_rows (
    place INTEGER NOT NULL,
    interval_start TIMESTAMPTZ NOT NULL,
    local_date DATE NOT NULL,
    hours DOUBLE NOT NULL,
    scale DOUBLE NOT NULL,
    p_mw DOUBLE NOT NULL,
    q_mvar DOUBLE NOT NULL,
    dlmp_p DOUBLE NOT NULL,
    dlmp_q DOUBLE NOT NULL,
    stored_mwh DOUBLE
);

CREATE TABLE control_states (
    scenario VARCHAR NOT NULL,
    feeder VARCHAR NOT NULL,
    interval_start TIMESTAMPTZ NOT NULL,
    local_date DATE NOT NULL,
    element VARCHAR NOT NULL,
    value DOUBLE NOT NULL,
    currency VARCHAR NOT NULL
);

-- Days stored under schema 1 stay as they were written, so an upgrade is instant and changes no figure.
ALTER TABLE dlmps RENAME TO dlmps_v1;
ALTER TABLE schedules RENAME TO schedules_v1;
ALTER TABLE consumer_savings RENAME TO consumer_savings_v1;
