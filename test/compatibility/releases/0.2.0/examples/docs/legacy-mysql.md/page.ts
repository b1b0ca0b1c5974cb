import { connect } from './db/index.js';

const db = connect(process.env.DATABASE_URL, {
  timeZone: 'Europe/Berlin',
  sessionSettings: { sql_mode: 'NO_ENGINE_SUBSTITUTION' },
});

console.log(await db.authors.pluck('login')); // [ 'ada' ]

const articles = await db.articles.include('author').orderBy('id').items();
console.log(articles.map((article) => article.author?.login)); // [ 'ada', undefined ]

console.log(await db.articles.where({ published_at: null }).pluck('title')); // [ 'Draft' ]

const hello = await db.articles.findOrFail(1); // stored as 12:00, Berlin time
console.log(hello.published_at); // 2024-07-01T10:00:00.000Z

const note = await db.articles.create({ title: 'Note' });
console.log(note.excerpt === ''); // true

const ada = await db.authors.findOrFail(1);
console.log(ada.level, ada.last_visit); // 3 2023-11-14T22:13:20.000Z

await db.close();
