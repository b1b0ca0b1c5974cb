import { connect } from './db/index.js';

const db = connect(process.env.DATABASE_URL);

const poetry = await db.genre.create({ name: 'Poetry' });

// create({ data: { name: 'Ada', books: { create: [{ title: 'Notes', genres: { connect: { id } } }] } } })
const ada = await db.author.create({
  name: 'Ada',
  books: (books) => books.create([{ title: 'Notes', genres: (genres) => genres.add([poetry.id]) }]),
});

// findMany({ where: { books: { some: { title: 'Notes' } } }, include: { books: { include: { genres: true } } } })
const authors = await db.author
  .whereHas('books', (books) => books.where({ title: 'Notes' }))
  .include('books', (books) => books.include('genres'))
  .items();
console.log(authors[0]?.books[0]?.genres[0]?.name); // Poetry

// update({ where: { id }, data: { name: 'Ada L.' } })
const renamed = await db.author.patch(ada.id, { name: 'Ada L.' });
console.log(renamed.updatedAt >= ada.updatedAt); // true

await db.close();
