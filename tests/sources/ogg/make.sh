#!/bin/sh
# Channel N holds a tone of 30 + 10 N Hz, low enough for a subwoofer's channel. Needs sox, ffmpeg and opusenc.
for count in 3 5 6 7 8; do
    sox -n -r 8000 -b 16 -c $count in.wav synth 0.2 $(seq -f "sine %g" 40 10 $((30 + 10 * count))) vol 0.3
    opusenc --quiet --padding 0 in.wav opusenc-$count.opus
done
ffmpeg -v error -y -i in.wav -c:a libvorbis ffmpeg-8.ogg
ffmpeg -v error -y -i in.wav -c:a libopus ffmpeg-8.opus
ffmpeg -v error -y -i in.wav -c:a libopus -mapping_family 255 ffmpeg-8-plain.opus
rm in.wav
