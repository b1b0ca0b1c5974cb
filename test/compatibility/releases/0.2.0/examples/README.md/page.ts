import { connect } from './db/index.js';

const db = connect(process.env.DATABASE_URL);

const adults = await db
  .from('users', 'u')
  .leftJoin('teams', 't')
  .on('t.id', 'u.team_id')
  .where({ 'u.age >=': 18 })
  .select(['u.name', 't.name as team'])
  .items(); // { name: string; team: string | null }[]

// Each user with their three newest posts, in one round trip.
const authors = await db.users.include('posts', (posts) => posts.orderBy('id').desc().limit(3)).items();
