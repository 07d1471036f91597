import { defineConfig } from 'imgpipe';

export default defineConfig({
  widths: [400, 800, 1200, 1600],
  placeholder: 'blur',
  exif: ['date', 'camera'],
  presets: { tile: { aspectRatio: '4:3', widths: [400, 800, 1200] } },
});
