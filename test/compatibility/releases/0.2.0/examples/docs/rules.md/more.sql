CREATE TABLE tenants (id INTEGER PRIMARY KEY, name TEXT NOT NULL);
CREATE TABLE clients (
  id INTEGER PRIMARY KEY,
  tenant_id INTEGER NOT NULL REFERENCES tenants (id),
  email TEXT NOT NULL UNIQUE,
  password_hash TEXT,
  updated_at DATETIME NOT NULL,
  deleted_at DATETIME
);
CREATE TABLE invoices (id TEXT NOT NULL PRIMARY KEY, client_id INTEGER NOT NULL REFERENCES clients (id), note TEXT);
INSERT INTO tenants VALUES (7, 'Acme'), (8, 'Globex');
