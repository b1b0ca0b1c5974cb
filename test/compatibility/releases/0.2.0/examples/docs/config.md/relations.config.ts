import { defineConfig } from 'tablewright';

export default defineConfig({
  relations: {
    'comments.object_id': [
      { to: 'posts.id', as: 'post', inverse: 'comments', where: { object_type: 'post' } },
      { to: 'videos.id', where: { object_type: 'video' } },
    ],
  },
});
