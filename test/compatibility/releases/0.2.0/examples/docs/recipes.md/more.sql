CREATE TABLE jobs (
  id SERIAL PRIMARY KEY,
  task TEXT NOT NULL,
  state VARCHAR(10) NOT NULL DEFAULT 'queued' CHECK (state IN ('queued', 'running', 'done')),
  claimed_at TIMESTAMP
);
CREATE INDEX jobs_state ON jobs (state, id);
