import { connect } from './db/index.js';

const db = connect(process.env.DATABASE_URL);
const me = { id: 2 };

const audited = db.use({
  beforeWrite: { posts: ({ action, values }) => (action === 'update' ? { ...values, editor_id: me.id } : values) },
  afterWrite: {
    '*': ({ table, action, rows, tx }) => tx.audit_log.create({ what: `${action} ${table}`, count: rows.length }),
  },
});

await audited.posts.patch(1, { title: 'Oak' }); // sets editor_id, and logs "update posts"

const timed = db.use({
  async around(statement, next) {
    const start = performance.now();
    try {
      await next();
    } finally {
      console.log(statement.kind, statement.sql, performance.now() - start);
    }
  },
});

await timed.users.include('posts').find(1);
