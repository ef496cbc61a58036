// Sends the sign-up, and shows the progress of its job. Text is only ever set as `textContent`.
const find = (selector) => document.querySelector(selector);
const say = (role, text) => (find(`[role=${role}]`).textContent = text);

find('form').addEventListener('submit', async (event) => {
  event.preventDefault();
  find('button').disabled = true;
  say('alert', '');
  try {
    const response = await fetch('/users', {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify(Object.fromEntries(new FormData(event.target))),
    });
    const answer = await response.json();
    if (response.ok) greet(answer);
    else say('alert', answer.error);
  } catch {
    say('alert', 'Something went wrong. Please try again.');
  }
  find('button').disabled = false;
});

function greet(user) {
  find('form').hidden = true;
  find('section').hidden = false;
  find('h2').textContent = `Welcome, ${user.name}`;
  find('h2').focus();
  follow(user);
}

function follow(user) {
  // EventSource reconnects by itself, and each stream begins with the job as it is by then.
  const events = new EventSource(`/users/${user.id}/welcome`);
  events.onmessage = ({ data }) => {
    const { state, progress, result } = JSON.parse(data);
    if (state === 'completed') {
      events.close();
      find('progress').value = 1;
      say('status', `Your voucher for €${result.euros} is ${result.code}.`);
    } else if (state === 'failed' || state === 'cancelled') {
      events.close();
      say('status', 'Your account is ready, but we could not make your voucher.');
    } else {
      const share = progress ? progress.done / progress.total : 0;
      find('progress').value = share;
      say('status', `Setting up your account: ${Math.round(share * 100)}%`);
    }
  };
  // It gives up on an error status, which a proxy may answer with during a deploy.
  events.onerror = () => {
    if (events.readyState === EventSource.CLOSED) setTimeout(() => follow(user), 5000);
  };
}
