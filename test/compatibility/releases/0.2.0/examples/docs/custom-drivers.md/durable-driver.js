import { defineDriver } from 'tablewright/driver';

const toBind = (value) => (value instanceof Uint8Array ? new Uint8Array(value).buffer : value);
const fromCell = (value) => (value instanceof ArrayBuffer ? new Uint8Array(value) : value);

/** Takes `ctx.storage` of a Durable Object that uses SQLite. */
export function durableDriver(storage) {
  const open = ({ sql, binds }) => storage.sql.exec(sql, ...binds.map(toBind));
  const client = {
    execute(statement) {
      const cursor = open(statement);
      const rows = [...cursor.raw()].map((row) => row.map(fromCell));
      if (cursor.columnNames.length > 0) return { rows, names: cursor.columnNames, count: 0 };
      const { count, id } = storage.sql.exec('SELECT changes() AS count, last_insert_rowid() AS id').one();
      return { rows, names: [], count, insertId: id };
    },
    *stream(statement) {
      const cursor = open(statement);
      try {
        for (const row of cursor.raw()) yield { rows: [row.map(fromCell)], names: cursor.columnNames, count: 0 };
      } finally {
        // A cursor holds its table until it has been read to the end.
        for (const _ of cursor);
      }
    },
    transaction: (work) => storage.transaction(() => work(client)),
  };
  return defineDriver({
    ...client,
    engine: 'sqlite',
    name: 'A Durable Object',
    handle: storage.sql,
    limits: { binds: 100, columns: 100, unionTerms: 5, bigints: false },
  });
}
