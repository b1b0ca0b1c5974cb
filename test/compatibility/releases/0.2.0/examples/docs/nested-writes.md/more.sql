CREATE TABLE playlists (id INTEGER PRIMARY KEY, name TEXT NOT NULL);
CREATE TABLE songs (id INTEGER PRIMARY KEY, title TEXT NOT NULL);
CREATE TABLE playlist_songs (
  playlist_id INTEGER NOT NULL REFERENCES playlists (id),
  song_id INTEGER NOT NULL REFERENCES songs (id),
  position INTEGER NOT NULL,
  PRIMARY KEY (playlist_id, song_id)
);
INSERT INTO songs VALUES (4, 'Sawdust'), (7, 'Knots');
