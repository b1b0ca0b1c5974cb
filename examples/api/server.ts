import { connect } from './db/index.js';
import { startService } from './service.js';

const db = connect(process.env.DATABASE_URL);
const server = startService(db);

process.once('SIGTERM', () => server.close(() => db.close()));
