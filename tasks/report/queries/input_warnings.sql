/* Doubts about how the input files were read: their warnings, and refusals of files whose old figures stay in use. */
WITH used AS (
    SELECT DISTINCT input.path AS path, input.sha256 AS sha256
    FROM (SELECT unnest(inputs) AS input FROM runs WHERE run_id IN (SELECT run_id FROM chosen))
), parts AS (
    SELECT path, sha256, reader_version,
        unnest(from_json(outcomes, '[{"state": "VARCHAR", "message": "VARCHAR", "notes": ["VARCHAR"]}]')) AS part
    FROM series_files SEMI JOIN used USING (path)
), readings AS (
    SELECT * FROM parts SEMI JOIN used USING (path, sha256) WHERE part.state = 'read'
)
SELECT path, note[len('Warning: ') + 1:] AS warning
FROM (SELECT path, unnest(part.notes) AS note FROM readings)
WHERE starts_with(note, 'Warning: ')
UNION
SELECT path, 'Its figures are those stored earlier, and may be wrong. It is now refused: ' || part.message
FROM parts AS refusal
WHERE part.state = 'refused'
    AND path IN (SELECT path FROM readings)
    AND NOT EXISTS (
        FROM parts AS other
        WHERE other.part.state = 'read' AND other.path = refusal.path AND other.sha256 = refusal.sha256
            AND other.reader_version >= refusal.reader_version
    )
ORDER BY ALL
