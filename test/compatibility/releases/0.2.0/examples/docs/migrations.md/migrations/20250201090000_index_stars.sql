-- migrate:up
CREATE INDEX reviews_stars_index ON reviews (stars);

-- migrate:down
DROP INDEX reviews_stars_index;
