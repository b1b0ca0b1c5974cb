CREATE TABLE tenants (
  id serial PRIMARY KEY,
  name text NOT NULL
);

CREATE TABLE staff (
  id serial PRIMARY KEY,
  tenant_id integer NOT NULL REFERENCES tenants,
  name text NOT NULL,
  token_hash text NOT NULL UNIQUE
);

CREATE TABLE customers (
  id serial PRIMARY KEY,
  tenant_id integer NOT NULL REFERENCES tenants,
  name text NOT NULL,
  email text NOT NULL,
  deleted_at timestamptz,
  UNIQUE (tenant_id, email)
);

CREATE TABLE products (
  id serial PRIMARY KEY,
  tenant_id integer NOT NULL REFERENCES tenants,
  name text NOT NULL,
  category text NOT NULL,
  price numeric(10, 2) NOT NULL,
  stock integer NOT NULL CONSTRAINT in_stock CHECK (stock >= 0),
  editor_id integer REFERENCES staff,
  updated_at timestamptz NOT NULL,
  deleted_at timestamptz
);
CREATE INDEX ON products (tenant_id, category);

CREATE TABLE tags (
  id serial PRIMARY KEY,
  tenant_id integer NOT NULL REFERENCES tenants,
  name text NOT NULL
);

CREATE TABLE product_tags (
  id serial PRIMARY KEY,
  product_id integer NOT NULL REFERENCES products ON DELETE CASCADE,
  tag_id integer NOT NULL REFERENCES tags,
  position integer NOT NULL,
  UNIQUE (product_id, tag_id)
);

CREATE TABLE orders (
  id serial PRIMARY KEY,
  tenant_id integer NOT NULL REFERENCES tenants,
  reference uuid NOT NULL UNIQUE,
  customer_id integer NOT NULL REFERENCES customers,
  status text NOT NULL DEFAULT 'open' CHECK (status IN ('open', 'shipped')),
  placed_at timestamptz NOT NULL
);
CREATE INDEX ON orders (customer_id);

CREATE TABLE order_items (
  order_id integer NOT NULL REFERENCES orders ON DELETE CASCADE,
  product_id integer NOT NULL REFERENCES products,
  quantity integer NOT NULL CHECK (quantity > 0),
  price numeric(10, 2) NOT NULL,
  PRIMARY KEY (order_id, product_id)
);

-- A note is about a customer or an order, so no foreign key can describe it.
CREATE TABLE notes (
  id serial PRIMARY KEY,
  tenant_id integer NOT NULL REFERENCES tenants,
  subject_type text NOT NULL CHECK (subject_type IN ('customer', 'order')),
  subject_id integer NOT NULL,
  text text NOT NULL
);
CREATE INDEX ON notes (subject_type, subject_id);

CREATE TABLE audit_log (
  id serial PRIMARY KEY,
  tenant_id integer NOT NULL REFERENCES tenants,
  staff_id integer NOT NULL REFERENCES staff,
  action text NOT NULL,
  table_name text NOT NULL,
  rows jsonb NOT NULL,
  at timestamptz NOT NULL
);

INSERT INTO tenants (name) VALUES ('Acme'), ('Globex');

-- Their tokens are acme-token and globex-token.
INSERT INTO staff (tenant_id, name, token_hash)
VALUES (1, 'Alice', encode(sha256('acme-token'), 'hex')), (2, 'Gus', encode(sha256('globex-token'), 'hex'));

INSERT INTO customers (tenant_id, name, email)
VALUES (1, 'Ada', 'ada@example.com'), (1, 'Grace', 'grace@example.com'), (2, 'Alan', 'alan@example.com');

-- Acme has the products 1 to 100, and Globex 101 to 120.
INSERT INTO products (tenant_id, name, category, price, stock, updated_at)
SELECT (n - 1) / 100 + 1, 'Product ' || n, (ARRAY['books', 'games', 'tools', 'toys'])[n % 4 + 1], n * 1.25, 10, '2025-01-01Z'
FROM generate_series(1, 120) AS n;

INSERT INTO tags (tenant_id, name) VALUES (1, 'new'), (1, 'sale'), (1, 'gift'), (2, 'new');
