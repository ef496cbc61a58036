// The tutorial's producer. Run it with: node examples/tutorial/add.js
import { createClient } from 'nightshift/client';
import { countWords } from './count.js';

const jobs = await createClient();
try {
  const { id } = await jobs.add(countWords, { path: 'inbox/first.txt' });
  const job = await jobs.wait(id, { timeout: '30s' });
  console.log(job.state, job.result);
} finally {
  await jobs.close();
}
