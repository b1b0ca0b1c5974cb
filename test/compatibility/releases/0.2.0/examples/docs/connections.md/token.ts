import { readFile } from 'node:fs/promises';
import { connect } from 'tablewright';

connect('postgres://app@db.example.com/shop?sslmode=verify-full', {
  password: () => readFile('/run/secrets/db-token', 'utf8'),
});
