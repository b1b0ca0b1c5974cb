import { connect, type Db } from './db/index.js';

let db: Db | undefined;

export default {
  async fetch(request: Request, env: { DATABASE_URL: string }): Promise<Response> {
    db ??= connect(env.DATABASE_URL);
    return Response.json(await db.users.include('posts').items());
  },
};
