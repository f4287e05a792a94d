"""The numbers that tools/train_model.py fitted to speech. They are part of the format."""

# By class: the fast and the slow rate in 256ths; the fast, slow and echo weights in 64ths.
TRACKING = [(8, 3, 4, 56, 4), (36, 5, 18, 38, 8), (76, 10, 32, 30, 2), (48, 10, 18, 20, 26)]
# By class, and last for side information: the power; then in 64ths the slope, the offset, and the
# weights of level 0 in an even state, and of levels 0 and 1 in an odd one.
SHAPES = [
    (21, 482, 112, 63, 50, 51),
    (8, 289, 86, 73, 60, 53),
    (3, 145, 43, 60, 48, 50),
    (6, 236, 60, 62, 48, 51),
    (2, 95, 41, 85, 64, 64),
]
# By band and reflection coefficient: the mean in 256ths; the kept part in 64ths; the mean surprise
# in 256ths, without and with a block before.
ENVELOPE = [
    [
        (139, 64, 64, 28),
        (-48, 54, 57, 32),
        (15, 64, 46, 25),
        (-35, 64, 44, 22),
        (-7, 64, 40, 20),
        (-44, 64, 37, 19),
        (7, 64, 37, 20),
        (-18, 64, 35, 16),
        (10, 64, 34, 15),
        (-8, 64, 31, 11),
        (6, 64, 24, 10),
        (-13, 64, 24, 6),
    ],
    [
        (174, 64, 61, 22),
        (-63, 64, 80, 30),
        (36, 64, 54, 26),
        (-11, 64, 39, 21),
        (25, 64, 35, 19),
        (-10, 64, 31, 17),
        (6, 64, 34, 15),
        (-8, 64, 27, 15),
        (8, 64, 29, 13),
        (-9, 64, 24, 13),
        (-1, 64, 25, 13),
        (0, 64, 23, 13),
    ],
    [
        (203, 64, 56, 10),
        (-98, 64, 89, 24),
        (33, 64, 67, 22),
        (-47, 64, 41, 20),
        (20, 64, 46, 18),
        (-19, 64, 34, 18),
        (15, 64, 31, 17),
        (-7, 64, 28, 15),
        (12, 64, 24, 13),
        (-2, 64, 23, 13),
        (4, 64, 21, 13),
        (-2, 64, 18, 10),
    ],
]
