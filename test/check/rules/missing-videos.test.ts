import { expect, test } from 'vitest';
import { createProject } from '../../support/project.js';
import { html } from '../../support/site.js';

test('a video that the site lacks gets a warning with the fix, and one that it has or cannot know gets none', async () => {
  const videos = [
    '<video src="/img/clip.MOV"></video>',
    '<video><source src="/img/clip.mp4"></video>',
    '<video src="/Intro.mp4#t=2"></video>',
    '<video src="/intro.webm"></video>',
    '<video src="/intro.mp4?v=2"></video>',
    '<video src="https://other.example/a.mp4"></video><video src="/stream/42"></video><video></video>',
  ];
  const project = createProject({
    'src/img/clip.MOV': 'a clip',
    'dist/intro.mp4': 'a clip',
    'dist/index.html': html(videos.join('\n')),
  });
  const { ok, diagnostics } = await project.check();
  expect(ok, 'the check passes').toBe(true);
  const warning = (message) => ({ level: 'warn', code: 'missing-video', message: expect.stringMatching(message) });
  expect(diagnostics).toMatchObject([
    warning(/^img\/clip\.MOV does not exist.*video: true/),
    warning(/^img\/clip\.mp4 does not exist.*video: true/),
    warning(/^Intro\.mp4 does not exist\. Did you mean intro\.mp4\?/),
    warning(/^intro\.webm does not exist\. Did you mean intro\.mp4\?/),
  ]);
  expect(diagnostics[1].line, 'the line of the second video').toBe(diagnostics[0].line + 1);
});

test('a clip that is named outside a video, and a missing fallback of an old format, get a warning', async () => {
  const markup = [
    '<div data-background-video="/img/clip.MOV"></div>',
    '<script type="application/ld+json">{"contentUrl": "\\/img\\/clip.MOV"}</script>',
    '<video><source src="/img/clip.mp4"><source src="/img/clip.ogv"></video>',
    '<a href="/img/clip.mp4" download="clip.MOV" title="img/clip.MOV" data-name="other.mov">Download</a>',
  ];
  const project = createProject({
    'src/img/clip.MOV': 'a clip',
    'dist/img/clip.mp4': 'a clip',
    'dist/index.html': html(markup.join('\n')),
  });
  expect((await project.check()).diagnostics.map(({ message }) => message)).toEqual([
    expect.stringMatching(/^img\/clip\.MOV does not exist.*published as img\/clip\.mp4/),
    expect.stringMatching(/^img\/clip\.MOV does not exist.*published as img\/clip\.mp4/),
    expect.stringMatching(/^img\/clip\.ogv does not exist/),
  ]);
});
