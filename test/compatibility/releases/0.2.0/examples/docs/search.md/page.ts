import assert from 'node:assert/strict';
import { type GeoJson, skip } from 'tablewright';
import { connect } from './db/index.js';

const db = connect(process.env.DATABASE_URL);

const typed = 'river "bridges';

await db.photos
  .where((e) => e.match(['title', 'caption'], typed))
  .orderBy((e) => e.matchRank(['title', 'caption'], typed).desc())
  .paginate({ size: 20 });

await db.photos.where((e) => e.match('title', 'bridges', { language: 'simple' })).items();

const paris: GeoJson<'Point'> = { type: 'Point', coordinates: [2.35, 48.86] };

await db.photos
  .orderBy((e) => e.distance('embedding', [1, 0, 0.2], 'cosine'))
  .limit(10)
  .items();

await db.photos
  .where((e) => e.withinDistance('place', paris, 5000))
  .select((e) => ({ title: 'title', metres: e.distance('place', paris) }))
  .orderBy((e) => e.distance('place', paris))
  .items();

await db.photos
  .where((e) => e.similarity('camera', 'nikkon').greaterThan(0.3))
  .orderBy((e) => e.similarity('camera', 'nikkon').desc())
  .items();

const photo = await db.photos.patch(2, { place: { type: 'Point', coordinates: [2.36, 48.85] } });
const [longitude, latitude] = photo.place.coordinates;

const street: GeoJson = {
  type: 'LineString',
  coordinates: [
    [2.3, 48.85],
    [2.4, 48.85],
  ],
};

await db.photos.where((e) => e.fn<boolean>('ST_Intersects', 'place', e.valFor('place', street))).items();

interface Asked {
  text?: string;
  like?: number[];
  near?: { point: GeoJson<'Point'>; metres: number };
  camera?: string;
}

async function searchPhotos({ text, like, near, camera }: Asked) {
  const found = db.photos
    .when(text, (query, words) => query.where((e) => e.match(['title', 'caption'], words)))
    .when(near, (query, { point, metres }) => query.where((e) => e.withinDistance('place', point, metres)));
  const chosen = found.where({ camera: camera ?? skip });

  const [photos, cameras, years] = await Promise.all([
    chosen
      .when(like, (query, vector) => query.orderBy((e) => e.distance('embedding', vector, 'cosine')))
      .when(text, (query, words) => query.orderBy((e) => e.matchRank(['title', 'caption'], words).desc()))
      .select('id', 'title', 'place')
      .paginate({ size: 20 }),
    // A facet ignores its own filter, so that the other choices still show.
    found
      .groupBy('camera')
      .select((e) => ({ camera: 'camera', count: e.count() }))
      .orderBy('camera')
      .items(),
    chosen
      .groupBy((e) => e.extract('year', 'taken_on'))
      .select((e) => ({ year: e.extract('year', 'taken_on'), count: e.count() }))
      .items(),
  ]);
  return { photos, cameras, years };
}

const near = { point: paris, metres: 5000 };
const { photos, cameras, years } = await searchPhotos({ text: 'bridge', like: [1, 0, 0], near, camera: 'Nikon Z6' });

assert.deepEqual(
  photos.items.map(({ title }) => title),
  ['Bridges at dawn'],
);
assert.deepEqual(cameras, [
  { camera: 'Leica Q2', count: 1 },
  { camera: 'Nikon Z6', count: 1 },
]);
assert.deepEqual(years, [{ year: 2023, count: 1 }]);

await db.close();
