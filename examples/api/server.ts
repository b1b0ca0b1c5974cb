import { connect } from './db/index.js';
import { answerFor } from './errors.js';
import { serve } from './http.js';
import { routes } from './routes.js';

const db = connect(process.env.DATABASE_URL);
const server = serve(routes(db), answerFor);

process.once('SIGTERM', () => server.close(() => db.close()));
