-- migrate:up
CREATE TABLE authors (id INTEGER PRIMARY KEY, full_name VARCHAR(80) NOT NULL UNIQUE, born_on DATE);
CREATE TABLE books (
  id INTEGER PRIMARY KEY,
  author_id INTEGER NOT NULL REFERENCES authors (id) ON DELETE CASCADE,
  title TEXT NOT NULL,
  format TEXT NOT NULL DEFAULT 'paper' CHECK (format IN ('paper', 'audio')),
  price DECIMAL(8, 2) NOT NULL,
  weight REAL NOT NULL,
  sold BIGINT NOT NULL,
  in_print BOOLEAN NOT NULL DEFAULT TRUE,
  digest BLOB NOT NULL,
  details JSON,
  added_at DATETIME NOT NULL,
  title_length INTEGER GENERATED ALWAYS AS (length(title)) STORED
);
CREATE TABLE tags (id INTEGER PRIMARY KEY, name TEXT NOT NULL);
CREATE TABLE book_tags (
  book_id INTEGER NOT NULL REFERENCES books (id),
  tag_id INTEGER NOT NULL REFERENCES tags (id),
  PRIMARY KEY (book_id, tag_id)
);
CREATE VIEW catalog AS SELECT b.title, a.full_name FROM books b JOIN authors a ON a.id = b.author_id;

INSERT INTO authors VALUES (1, 'Jane Austen', '1775-12-16');
INSERT INTO books (id, author_id, title, price, weight, sold, digest, details, added_at) VALUES
  (1, 1, 'Emma', 9.5, 0.25, 9007199254740993, X'00FF', '{"pages":474}', '2025-01-01 10:00:00.125'),
  (2, 1, 'Persuasion', 9.5, 0.25, 9007199254740993, X'00FF', NULL, '2025-01-01 10:00:00.125'),
  (3, 1, 'Sanditon', 4, 0.125, 7, X'01', NULL, '2025-01-02 10:00:00');
INSERT INTO tags VALUES (1, 'novel');
INSERT INTO book_tags VALUES (1, 1);
