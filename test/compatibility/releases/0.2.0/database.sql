CREATE TABLE "tablewright_migrations" ("name" VARCHAR(255) NOT NULL, "file" VARCHAR(255) NOT NULL, "checksum" VARCHAR(64) NOT NULL, "run_order" INTEGER NOT NULL, "state" VARCHAR(16) NOT NULL, "statements_done" INTEGER NOT NULL, "last_statement" TEXT NOT NULL, "applied_at" VARCHAR(32) NOT NULL, PRIMARY KEY ("name"));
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
CREATE TABLE "notes" ("id" INTEGER NOT NULL PRIMARY KEY AUTOINCREMENT, "book_id" INTEGER NOT NULL, "body" TEXT, FOREIGN KEY ("book_id") REFERENCES "books" ("id"));
INSERT INTO tablewright_migrations VALUES ('20250101000000_library', '20250101000000_library.sql', 'b69630d618db2dc35f0ba8bdae612eba95087cd0da49ba619b679f360ca43975', 1, 'applied', 0, '', '2026-12-31T18:06:24.999Z');
INSERT INTO tablewright_migrations VALUES ('20250102000000_notes', '20250102000000_notes.ts', '8c4d71394cf3ee5fea23583dcc019e48eff9d907590f214262de4575a59b1511', 2, 'applied', 0, '', '2026-12-31T18:06:25.088Z');
INSERT INTO authors VALUES (1, 'Jane Austen', '1775-12-16');
INSERT INTO books VALUES (1, 1, 'Emma', 'paper', 9.5, 0.25, 9007199254740993, 1, X'00FF', '{"pages":474}', '2025-01-01 10:00:00.125');
INSERT INTO books VALUES (2, 1, 'Persuasion', 'paper', 9.5, 0.25, 9007199254740993, 1, X'00FF', NULL, '2025-01-01 10:00:00.125');
INSERT INTO books VALUES (3, 1, 'Sanditon', 'paper', 4, 0.125, 7, 1, X'01', NULL, '2025-01-02 10:00:00');
INSERT INTO tags VALUES (1, 'novel');
INSERT INTO book_tags VALUES (1, 1);
