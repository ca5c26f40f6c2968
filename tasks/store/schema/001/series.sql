-- One row per reading of a price or load file: its content, under one set of options and assumptions.
CREATE TABLE series_files (
    file_id BIGINT NOT NULL,
    path VARCHAR NOT NULL, -- relative to the workspace, if inside it
    sha256 VARCHAR NOT NULL,
    stat VARCHAR NOT NULL, -- size and times, which spare hashing a file that was not touched
    -- 'raw' and 'kept' files serve every study. 'named' and 'built-in' ones serve runs that name them.
    scope VARCHAR NOT NULL,
    options VARCHAR NOT NULL, -- JSON
    assumed VARCHAR NOT NULL, -- JSON: what a study said in the file's place
    reader_version INTEGER NOT NULL,
    outcomes VARCHAR NOT NULL, -- JSON: what it held, or why it was refused
    read_at TIMESTAMPTZ NOT NULL
);

-- Every file's figures, overlaps included.
CREATE TABLE series_values (
    file_id BIGINT NOT NULL,
    part INTEGER NOT NULL, -- the member of a zip
    kind VARCHAR NOT NULL, -- 'price' (per MWh) or 'load' (MW)
    region VARCHAR NOT NULL,
    product VARCHAR,
    interval_start TIMESTAMPTZ NOT NULL,
    minutes INTEGER NOT NULL,
    value DOUBLE NOT NULL,
    currency VARCHAR,
    status VARCHAR NOT NULL, -- 'final', 'unstated' or 'preliminary', which sort best first
    is_plain BOOLEAN NOT NULL,
    issued_at TIMESTAMPTZ NOT NULL -- the publisher's stamp, or else the end of the file's data
);

-- The rule for overlaps. `candidates` names a table of series_values with path, sha256 and tier.
CREATE MACRO best_of_each_step(candidates) AS TABLE
SELECT *
FROM query_table(candidates)
QUALIFY row_number() OVER (
    PARTITION BY kind, region, product, minutes, interval_start
    ORDER BY status, tier DESC, is_plain DESC, issued_at DESC, path DESC, part DESC, file_id
) = 1;

-- Steps of different lengths compete an hour at a time, so that a few short ones never cut into a long one.
CREATE MACRO best_values(candidates) AS TABLE
SELECT *
FROM (
    SELECT
        *,
        sum(minutes) OVER step AS hour_minutes,
        max(status) OVER step AS hour_status,
        min(tier) OVER step AS hour_tier,
        bool_and(is_plain) OVER step AS hour_is_plain
    FROM best_of_each_step(candidates)
    WINDOW step AS (PARTITION BY kind, region, product, epoch_ms(interval_start) // 3600000, minutes)
)
QUALIFY minutes = first_value(minutes) OVER (
    PARTITION BY kind, region, product, epoch_ms(interval_start) // 3600000
    ORDER BY hour_minutes DESC, hour_status, hour_tier DESC, hour_is_plain DESC, minutes
);

CREATE VIEW series_candidates AS
SELECT series_values.*, path, sha256, (scope <> 'built-in')::INTEGER AS tier
FROM series_values JOIN series_files USING (file_id);

CREATE VIEW prices AS
SELECT region, product, interval_start, minutes, value AS price_per_mwh, currency, status, path
FROM best_values('series_candidates')
WHERE kind = 'price';

CREATE VIEW loads AS
SELECT region, interval_start, minutes, value AS load_mw, status, path
FROM best_values('series_candidates')
WHERE kind = 'load';
