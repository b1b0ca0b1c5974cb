-- A small shop with a blog, for SQLite. The demo and the examples in the docs run against it.

CREATE TABLE teams (
  id INTEGER PRIMARY KEY,
  name TEXT NOT NULL UNIQUE
);

CREATE TABLE users (
  id INTEGER PRIMARY KEY,
  team_id INTEGER REFERENCES teams (id) ON DELETE SET NULL,
  name VARCHAR(100) NOT NULL,
  email VARCHAR(200) NOT NULL UNIQUE,
  role TEXT NOT NULL DEFAULT 'member' CHECK (role IN ('member', 'admin', 'owner')),
  age INTEGER,
  active BOOLEAN NOT NULL DEFAULT TRUE,
  version INTEGER NOT NULL DEFAULT 1,
  settings JSON,
  seen_at DATETIME,
  created_at DATETIME NOT NULL DEFAULT CURRENT_TIMESTAMP
);

CREATE TABLE profiles (
  id INTEGER PRIMARY KEY,
  user_id INTEGER NOT NULL UNIQUE REFERENCES users (id) ON DELETE CASCADE,
  bio TEXT,
  born_on DATE,
  avatar BLOB
);

CREATE TABLE sessions (
  token TEXT NOT NULL PRIMARY KEY,
  user_id INTEGER NOT NULL REFERENCES users (id) ON DELETE CASCADE,
  expires_at DATETIME NOT NULL
);

CREATE TABLE posts (
  id INTEGER PRIMARY KEY,
  user_id INTEGER NOT NULL REFERENCES users (id) ON DELETE CASCADE,
  editor_id INTEGER REFERENCES users (id) ON DELETE SET NULL,
  title TEXT NOT NULL,
  body TEXT NOT NULL DEFAULT '',
  published BOOLEAN NOT NULL DEFAULT FALSE,
  views BIGINT NOT NULL DEFAULT 0,
  created_at DATETIME NOT NULL DEFAULT CURRENT_TIMESTAMP
);
CREATE INDEX posts_user_id_index ON posts (user_id, created_at);

CREATE TABLE tags (
  id INTEGER PRIMARY KEY,
  name TEXT NOT NULL UNIQUE
);

CREATE TABLE post_tags (
  post_id INTEGER NOT NULL REFERENCES posts (id) ON DELETE CASCADE,
  tag_id INTEGER NOT NULL REFERENCES tags (id) ON DELETE CASCADE,
  PRIMARY KEY (post_id, tag_id)
);

CREATE TABLE comments (
  id INTEGER PRIMARY KEY,
  post_id INTEGER NOT NULL REFERENCES posts (id) ON DELETE CASCADE,
  user_id INTEGER NOT NULL REFERENCES users (id) ON DELETE CASCADE,
  body TEXT NOT NULL,
  created_at DATETIME NOT NULL DEFAULT CURRENT_TIMESTAMP
);

CREATE TABLE products (
  id INTEGER PRIMARY KEY,
  sku VARCHAR(20) NOT NULL UNIQUE,
  name TEXT NOT NULL,
  price DECIMAL(10, 2) NOT NULL,
  stock INTEGER NOT NULL DEFAULT 0 CHECK (stock >= 0)
);

CREATE TABLE orders (
  id INTEGER PRIMARY KEY,
  user_id INTEGER NOT NULL REFERENCES users (id) ON DELETE CASCADE,
  status TEXT NOT NULL DEFAULT 'open' CHECK (status IN ('open', 'paid', 'cancelled')),
  total DECIMAL(10, 2) NOT NULL DEFAULT 0,
  created_at DATETIME NOT NULL DEFAULT CURRENT_TIMESTAMP
);
CREATE INDEX orders_user_id_index ON orders (user_id);

CREATE TABLE order_items (
  order_id INTEGER NOT NULL REFERENCES orders (id) ON DELETE CASCADE,
  product_id INTEGER NOT NULL REFERENCES products (id),
  quantity INTEGER NOT NULL CHECK (quantity > 0),
  price DECIMAL(10, 2) NOT NULL,
  PRIMARY KEY (order_id, product_id)
);

CREATE VIEW user_directory AS
  SELECT u.id, u.name, u.email, t.name AS team
  FROM users u LEFT JOIN teams t ON t.id = u.team_id;

INSERT INTO teams (id, name) VALUES (1, 'Workshop'), (2, 'Sales');

INSERT INTO users (id, team_id, name, email, role, age, active, settings, seen_at, created_at) VALUES
  (1, 1, 'Alice', 'alice@example.com', 'owner', 41, TRUE, '{"theme":"dark"}', '2025-03-01 08:15:00', '2024-01-08 09:00:00'),
  (2, 1, 'Bob', 'bob@example.com', 'admin', 29, TRUE, '{"theme":"light"}', '2025-02-20 17:40:00', '2024-02-12 10:30:00'),
  (3, 2, 'Carol', 'carol@example.com', 'member', 17, TRUE, NULL, '2024-06-01 12:00:00', '2024-03-25 14:45:00'),
  (4, NULL, 'Amir', 'amir@example.com', 'member', 35, TRUE, NULL, NULL, '2024-05-02 16:20:00'),
  (5, 2, 'Dave', 'dave@example.com', 'member', NULL, FALSE, NULL, '2024-07-15 07:05:00', '2024-07-14 11:10:00');

INSERT INTO profiles (user_id, bio, born_on) VALUES (1, 'Builds the tables.', '1984-04-02'), (3, NULL, NULL);

INSERT INTO sessions (token, user_id, expires_at) VALUES
  ('a1', 1, '2025-04-01 00:00:00'), ('a2', 1, '2025-04-15 00:00:00'), ('b1', 2, '2025-03-20 00:00:00');

INSERT INTO posts (id, user_id, editor_id, title, body, published, views, created_at) VALUES
  (1, 1, 2, 'Choosing oak', 'Look at the end grain first.', TRUE, 1520, '2024-04-01 09:00:00'),
  (2, 1, NULL, 'Oil or wax?', 'Oil first, and wax over it.', TRUE, 870, '2024-05-06 09:00:00'),
  (3, 1, 2, 'Five joints for a frame', 'Start with the half lap.', TRUE, 2210, '2024-06-03 09:00:00'),
  (4, 1, NULL, 'Winter plans', '', FALSE, 0, '2024-11-04 09:00:00'),
  (5, 2, 1, 'Sharpening a chisel', 'Flatten the back once.', TRUE, 640, '2024-08-12 09:00:00'),
  (6, 3, NULL, 'Our first market stall', '', FALSE, 0, '2024-09-09 09:00:00');

INSERT INTO tags (id, name) VALUES (1, 'wood'), (2, 'finishing'), (3, 'tools'), (4, 'beginners');
INSERT INTO post_tags (post_id, tag_id) VALUES (1, 1), (1, 4), (2, 1), (2, 2), (3, 3), (3, 4), (5, 3);

INSERT INTO comments (post_id, user_id, body, created_at) VALUES
  (1, 3, 'Does this hold for ash too?', '2024-04-02 10:00:00'),
  (1, 1, 'It does.', '2024-04-02 11:00:00'),
  (3, 4, 'The half lap worked.', '2024-06-10 18:30:00'),
  (5, 3, 'Which stone do you use?', '2024-08-13 08:00:00');

INSERT INTO products (id, sku, name, price, stock) VALUES
  (1, 'TBL-OAK', 'Oak table', 640.00, 3),
  (2, 'STL-ASH', 'Ash stool', 85.50, 12),
  (3, 'OIL-250', 'Linseed oil', 9.90, 40),
  (4, 'WAX-100', 'Beeswax', 6.25, 0);

INSERT INTO orders (id, user_id, status, total, created_at) VALUES
  (1, 3, 'paid', 811.00, '2024-10-01 13:00:00'),
  (2, 3, 'paid', 19.80, '2024-10-20 09:30:00'),
  (3, 3, 'cancelled', 6.25, '2024-11-02 15:10:00'),
  (4, 4, 'paid', 85.50, '2024-11-18 19:45:00'),
  (5, 4, 'open', 16.15, '2024-12-05 08:20:00'),
  (6, 2, 'open', 640.00, '2024-12-09 12:00:00');

INSERT INTO order_items (order_id, product_id, quantity, price) VALUES
  (1, 1, 1, 640.00), (1, 2, 2, 85.50), (2, 3, 2, 9.90), (3, 4, 1, 6.25), (4, 2, 1, 85.50),
  (5, 3, 1, 9.90), (5, 4, 1, 6.25), (6, 1, 1, 640.00);
