CREATE EXTENSION vector;
CREATE EXTENSION postgis;
CREATE EXTENSION pg_trgm;

CREATE TABLE photos (
  id integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  title text NOT NULL,
  caption text,
  camera text NOT NULL,
  taken_on date NOT NULL,
  embedding vector(3) NOT NULL,
  place geography(Point, 4326) NOT NULL
);
CREATE INDEX ON photos USING gin (to_tsvector('english', title || ' ' || coalesce(caption, '')));
CREATE INDEX ON photos USING hnsw (embedding vector_cosine_ops);
CREATE INDEX ON photos USING gist (place);
CREATE INDEX ON photos USING gist (camera gist_trgm_ops);

INSERT INTO photos (title, caption, camera, taken_on, embedding, place) VALUES
  ('Bridges at dawn', 'Mist on the river', 'Nikon Z6', '2023-05-02', '[0.9, 0.1, 0.2]', 'POINT(2.341 48.857)'),
  ('The old bridge', NULL, 'Leica Q2', '2024-08-19', '[0.7, 0.5, 0.1]', 'POINT(2.362 48.851)'),
  ('Tower Bridge', 'The river at night', 'Nikon Z6', '2024-01-07', '[0.8, 0.2, 0.3]', 'POINT(-0.075 51.505)');
