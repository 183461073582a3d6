NAME          WORKSHOP
ROWS
 N  LOSS
 L  WOOD
 L  LABOUR
 G  ORDERS
COLUMNS
    TABLES    LOSS             -70.0   WOOD              12.0
    TABLES    LABOUR             4.0   ORDERS             1.0
    CHAIRS    LOSS             -30.0   WOOD               3.5
    CHAIRS    LABOUR             2.5   ORDERS             1.0
    SHELVES   LOSS             -45.0   WOOD               9.0
    SHELVES   LABOUR             1.5   ORDERS             1.0
RHS
    RHS       WOOD             900.0   LABOUR           320.0
    RHS       ORDERS            60.0
BOUNDS
 UP BOUND     TABLES            40.0
ENDATA
