// Pictures from the clipboard and the camera. Both go into the drop zones, as though they were dropped there.
const CAMERA = "M9 3 7.2 5H4a2 2 0 0 0-2 2v12a2 2 0 0 0 2 2h16a2 2 0 0 0 2-2V7a2 2 0 0 0-2-2h-3.2L15 3zm3 15a5 5 0 1 1 0-10 5 5 0 0 1 0 10m0-2a3 3 0 1 0 0-6 3 3 0 0 0 0 6";
const MARKUP = `
  <button class="camera" title="Take the two pictures with the camera" aria-label="Camera">
    <svg viewBox="0 0 24 24"><path fill-rule="evenodd" d="${CAMERA}"/></svg>
  </button>
  <dialog class="shooting">
    <video autoplay muted playsinline></video>
    <p></p>
    <div><img alt="The first picture"><button class="take"></button><button class="cancel">Cancel</button></div>
    <input type="file" accept="image/*" capture="environment" hidden>
  </dialog>`;
let pasted = 0;

function drop(zone, files) {
  const input = document.querySelector(`[class*="st-key-drop_${zone}-"] input[type=file]`);
  const carrier = new DataTransfer();
  for (const file of files) carrier.items.add(file);
  input.files = carrier.files;
  input.dispatchEvent(new Event("change", { bubbles: true }));
}

function paste(event) {
  const files = [...event.clipboardData.files];
  if (!files.length) return;
  event.preventDefault();
  const empty = ["a", "b"].find((zone) => !document.querySelector(`.st-key-held_${zone}`));
  const zone = empty ?? "ab"[pasted % 2]; // once both are full, in turn
  pasted += 1;
  // Browsers call every copied picture image.png.
  drop(zone, files.map((file) => new File([file], file.name.replace(/^image\./, `pasted-${pasted}.`), { type: file.type })));
}

function setUpCamera(root) {
  const [dialog, video, note, first, take, input] = ["dialog", "video", "p", "img", ".take", "input"].map((one) => root.querySelector(one));
  let taken = [];

  function prompt() {
    take.textContent = `Take the ${taken.length ? "second" : "first"} picture`;
    note.textContent = taken.length ? "Now step aside, and keep most of the same things in view." : "";
    URL.revokeObjectURL(first.src);
    first.hidden = !taken.length;
    if (taken.length) first.src = URL.createObjectURL(taken[0]);
  }

  function keep(picture) {
    if (!picture) return;
    taken.push(new File([picture], `camera-${taken.length + 1}.jpg`, { type: picture.type }));
    if (taken.length < 2) return prompt();
    drop("a", taken);
    dialog.close();
  }

  root.querySelector(".camera").onclick = async () => {
    taken = [];
    prompt();
    dialog.showModal();
    // A phone's own camera takes better pictures, and needs no HTTPS.
    video.hidden = matchMedia("(pointer: coarse)").matches;
    if (video.hidden) return;
    take.disabled = true;
    try {
      video.srcObject = await navigator.mediaDevices.getUserMedia({ video: { width: { ideal: 1920 } } });
      if (!dialog.open) dialog.onclose();
    } catch {
      video.hidden = true;
      note.textContent = "No camera could be opened. The browser needs your permission, and an address on this computer or with https.";
    }
  };
  video.onplaying = () => (take.disabled = false);
  take.onclick = () => {
    if (video.hidden) return input.click();
    const canvas = Object.assign(document.createElement("canvas"), { width: video.videoWidth, height: video.videoHeight });
    canvas.getContext("2d").drawImage(video, 0, 0);
    canvas.toBlob(keep, "image/jpeg", 0.92);
  };
  input.onchange = () => {
    keep(input.files[0]);
    input.value = "";
  };
  root.querySelector(".cancel").onclick = () => dialog.close();
  dialog.onclose = () => video.srcObject?.getTracks().forEach((track) => track.stop());
  return dialog.onclose;
}

export default function ({ parentElement }) {
  if (!parentElement.stopCamera) {
    const root = parentElement.appendChild(document.createElement("div"));
    root.innerHTML = MARKUP;
    parentElement.stopCamera = setUpCamera(root);
  }
  document.addEventListener("paste", paste);
  return () => {
    document.removeEventListener("paste", paste);
    parentElement.stopCamera();
  };
}
